"""`python solve_examples.py SERVICE/OPERATION...` solves the first example of each, and writes its result.

It does so in one process, since loading the libraries takes longer than the solves.
"""

import sys
from pathlib import Path

from headframe_examples import example_folder
from headframe_runtime import startup
from headframe_runtime.operation import implementations, module_of, solve_in_process
from headframe_sdk import load_case, write_result

startup.begin()
for key in sys.argv[1:]:
    service, operation = key.split("/")
    implementations(module_of(service))[operation].warm_up()
    request = load_case(service, operation, example_folder(service, operation)).request
    response = solve_in_process(request)
    print(f"{key}: {response.report.summary}", flush=True)
    assert response.report.verified
    write_result(key, request, response)
    assert Path(key, "report.html").stat().st_size
