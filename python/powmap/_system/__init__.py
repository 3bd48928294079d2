"""What a call asks of the machine: threads, a progress bar, and files that are written whole."""
