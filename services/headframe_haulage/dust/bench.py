"""Bench tests of sprayed sand in a 65 km/h wind, from the tables of Omane, Liu and Pourrahimian (2017), paper 403 of
the Mining Optimization Laboratory's Report Eight. Where its prose and its tables differ, these follow the tables.
"""

HOT = 35
COOL = 15
FROZEN = -19
HOURS = (0.5, 1, 2, 3, 5, 24, 48, 72)
ICY = ("water", "chloride_free", "polymer")
STRENGTH_PERCENT = {"salt": 1.7, "chloride_free": 5, "polymer": 5, "molasses": 5}
"""The best dose that the paper found. It does not say outright that the timed tests used it."""
RETENTION_PERCENT = {
    "water": {
        HOT: (98.38, 90.00, 82.02, 70.36, 51.42, 49.30, 48.68, 48.67),
        COOL: (99.40, 96.80, 94.11, 91.81, 90.42, 83.23, 66.68, 54.67),
        FROZEN: (99.81, 99.81, 99.90, 99.90, 99.91, 99.91, 99.92, 99.92),
    },
    "salt": {
        HOT: (99.45, 99.23, 98.53, 96.87, 94.31, 91.27, 88.32, 85.85),
        COOL: (99.80, 99.70, 99.40, 97.91, 95.11, 93.82, 90.32, 87.21),
        FROZEN: (99.81, 99.82, 99.90, 99.90, 99.91, 99.92, 99.92, 99.93),
    },
    "chloride_free": {
        HOT: (99.30, 99.33, 99.47, 99.82, 99.68, 98.57, 93.45, 90.15),
        COOL: (99.70, 99.72, 99.82, 99.85, 99.73, 99.07, 94.27, 93.20),
        FROZEN: (99.83, 99.84, 99.91, 99.91, 99.92, 99.93, 99.93, 99.93),
    },
    "polymer": {
        HOT: (99.83, 99.84, 99.87, 99.89, 99.85, 99.83, 99.80, 99.78),
        COOL: (99.87, 99.91, 99.92, 99.92, 99.92, 99.92, 99.90, 99.89),
        FROZEN: (99.88, 99.92, 99.93, 99.94, 99.94, 99.94, 99.94, 99.94),
    },
    "molasses": {
        HOT: (99.93, 99.94, 99.95, 99.97, 99.97, 99.98, 99.98, 99.98),
        COOL: (99.97, 99.98, 99.98, 99.98, 99.99, 99.99, 99.99, 99.99),
        FROZEN: (99.98, 99.99, 99.99, 99.99, 99.99, 99.99, 99.99, 99.99),
    },
}
