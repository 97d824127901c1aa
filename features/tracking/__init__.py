"""Language tracking: does the EEG keep step with words, phrases and sentences?"""
