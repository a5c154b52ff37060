"""What the columns of a list of links or demands hold."""
