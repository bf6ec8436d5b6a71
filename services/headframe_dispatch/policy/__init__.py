"""The dispatching policies, compiled. `assign` and `simulate` both call `decide`."""
