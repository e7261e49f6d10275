"""What a spec names, read and checked: its database, its model and its antenna."""
