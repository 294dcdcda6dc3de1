"""What the rows and columns of a sheet are: as ``[data]`` states, or else as its names and numbers show."""
