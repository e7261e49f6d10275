"""Text, numbers and tables as people and programs save them."""
