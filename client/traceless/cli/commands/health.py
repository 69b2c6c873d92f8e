"""`traceless health`."""

from traceless.cli.console import answer_no
from traceless.cli.options import Connection
from traceless.cli.output.destination import print_lines

_DEFAULT_TIMEOUT = 5.0


def health(connection: Connection) -> None:
    """Ask whether the server is ready for queries.

    This is the standard gRPC health check, and needs no token. It exits with 1 if the server is
    stopping, cannot use its folders, or does not answer within --timeout, which here defaults to
    5 seconds.

    Examples:
      traceless health
      until traceless health; do sleep 1; done
    """
    import grpc
    from grpc_health.v1 import health_pb2, health_pb2_grpc

    from traceless._calls.attempts import translate
    from traceless._channel import Endpoint
    from traceless.contract.checks import check_timeout
    from traceless.contract.operations import SERVICE

    timeout = _DEFAULT_TIMEOUT if connection.timeout is None else check_timeout(connection.timeout)
    endpoint = Endpoint(grpc, connection.server, None, connection.security(), timeout)
    with endpoint.open()[0] as channel:
        request = health_pb2.HealthCheckRequest(service=SERVICE.full_name)
        try:
            response = health_pb2_grpc.HealthStub(channel).Check(request, timeout=timeout)
        except grpc.RpcError as failure:
            answer_no(f"not serving: {translate(failure, endpoint, 'health')}")
    if response.status != response.SERVING:
        answer_no(f"not serving: {connection.server} answers, but takes no queries: see its log")
    print_lines(["serving"])
