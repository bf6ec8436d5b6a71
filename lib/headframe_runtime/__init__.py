"""What every service shares: serving, workers, validation, reports and solver back ends."""
