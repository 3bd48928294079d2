"""What noise must share with the data: the weights of the rows, the gaps, and the memory."""
