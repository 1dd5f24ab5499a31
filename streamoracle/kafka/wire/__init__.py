"""What we write into records, and how it is read back."""
