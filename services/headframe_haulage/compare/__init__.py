"""The life-of-mine cost of haulage systems, side by side."""
