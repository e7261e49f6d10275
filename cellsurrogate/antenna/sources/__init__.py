"""What lights the array: feeds and their patterns."""
