"""What the columns of a table mean, whether it is a file of any format or is in memory."""
