"""The gateway: routes gRPC and REST calls to healthy replicas. It imports no service."""
