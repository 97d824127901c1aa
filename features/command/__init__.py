"""Command following: does the EEG change when the person is asked to move?"""
