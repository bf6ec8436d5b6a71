"""The scheduler for every option. Whatever is limited or paid for is linear in totals of a few attributes of rock."""
