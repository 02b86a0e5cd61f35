"""What every problem shares: the run loop, random streams, results, errors and plot style."""
