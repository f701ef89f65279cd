"""What a result holds, its file, and its exports."""
