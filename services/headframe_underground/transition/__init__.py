"""From open pit to underground: how deep to dig, and when to mine each way."""
