"""What a decode keeps on disk, and the file that it writes."""
