"""The long-running side of a service or the gateway: gRPC, metrics, and starting and stopping."""
