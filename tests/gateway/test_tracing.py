"""Traces, as an OTLP collector on loopback receives them."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from tests.support.cluster import Cluster
from tests.support.platform import eventually

TRACE, CALLERS_SPAN = "ab" * 16, "cd" * 8


def test_one_trace_runs_from_the_caller_through_a_job_to_the_service(tmp_path):
    children = {}

    class Collector(BaseHTTPRequestHandler):
        def do_POST(self):
            for group in ExportTraceServiceRequest.FromString(
                self.rfile.read(int(self.headers["content-length"]))
            ).resource_spans:
                (process,) = (
                    each.value.string_value for each in group.resource.attributes if each.key == "service.name"
                )
                for span in (
                    each for scope in group.scope_spans for each in scope.spans if each.trace_id.hex() == TRACE
                ):
                    children[span.parent_span_id.hex()] = process, span.name, span.span_id.hex()
            self.send_response(200)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Collector) as collector:
        threading.Thread(target=collector.serve_forever, daemon=True).start()
        settings = {
            "OTEL_EXPORTER_OTLP_ENDPOINT": f"http://127.0.0.1:{collector.server_port}",
            "OTEL_BSP_SCHEDULE_DELAY": "50",
        }
        with Cluster(tmp_path, no_proxy="*", **settings) as cluster:
            http, headers = cluster.one_of_each()[1].http, {"traceparent": f"00-{TRACE}-{CALLERS_SPAN}-01"}
            http.post("/v1/jobs", json={"request": {"@type": "water/allocate"}}, headers=headers)
            eventually(lambda: len(children) == 3)
        collector.shutdown()
    chain, span = [], CALLERS_SPAN
    while span in children:
        *hop, span = children[span]
        chain.append(" ".join(hop))
    assert chain == ["headframe-gateway SubmitJob", "headframe-gateway job water/allocate", "headframe-probe Solve"]
