"""Time, fuel and equivalent flat haul over a road network."""
