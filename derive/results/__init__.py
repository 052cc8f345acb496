"""What each command answers, assembled from the engines."""
