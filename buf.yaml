version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
    - COMMENT_MESSAGE
    - COMMENT_RPC
    - COMMENT_SERVICE
  # The gateway's own methods return the job, schedule or key itself, as Google's API guidelines have it.
  ignore_only:
    RPC_REQUEST_RESPONSE_UNIQUE: &own [proto/headframe/admin, proto/headframe/cases, proto/headframe/jobs, proto/headframe/views]
    RPC_RESPONSE_STANDARD_NAME: *own
breaking:
  # The strictest category. It protects JSON names and generated code, as well as the wire format.
  use:
    - FILE
