"""Speed and quality, each beside a peer or baseline measured in the same run."""
