"""What is assumed of fuel when a request does not say."""

DIESEL_CO2_KG_PER_L = 2.68
