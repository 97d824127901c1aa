"""What a paper and a collaborator need of a saved training set."""
