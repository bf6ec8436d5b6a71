"""Routes trucks and drives them."""
