# Sends every call about one graph to the same replica, and to another when that one is gone.
# The calls about a graph that is named as busy go to all replicas.
admin:
  address:
    socket_address: {address: 127.0.0.1, port_value: 9901}

# Clients cancel walks, and time them out, as a matter of course. Envoy would take a few hundred such
# resets for an attack, and close the connection with all its other streams.
layered_runtime:
  layers:
    - name: static
      static_layer:
        overload.premature_reset_total_stream_count: 1000000000

# A paused reader holds two windows of memory here. Near the pod's limit of 1 GiB, end the streams
# that hold the most, and at last refuse new calls, before the kernel ends them all.
overload_manager:
  refresh_interval: 0.1s
  buffer_factory_config: {minimum_account_to_track_power_of_two: 17}
  resource_monitors:
    - name: envoy.resource_monitors.fixed_heap
      typed_config:
        "@type": type.googleapis.com/envoy.extensions.resource_monitors.fixed_heap.v3.FixedHeapConfig
        max_heap_size_bytes: 805306368
    - name: envoy.resource_monitors.global_downstream_max_connections
      typed_config:
        "@type": type.googleapis.com/envoy.extensions.resource_monitors.downstream_connections.v3.DownstreamConnectionsConfig
        max_active_downstream_connections: 16384
  actions:
    - name: envoy.overload_actions.shrink_heap
      triggers: [{name: envoy.resource_monitors.fixed_heap, threshold: {value: 0.8}}]
    - name: envoy.overload_actions.reset_high_memory_stream
      triggers:
        - name: envoy.resource_monitors.fixed_heap
          scaled: {scaling_threshold: 0.8, saturation_threshold: 0.95}
    - name: envoy.overload_actions.stop_accepting_requests
      triggers: [{name: envoy.resource_monitors.fixed_heap, threshold: {value: 0.98}}]

static_resources:
  listeners:
    - name: grpc
      address:
        socket_address: {address: 0.0.0.0, port_value: 50051}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: grpc
                codec_type: HTTP2
                # A call is silent while it queues, counts or builds, which can outlast the default
                # of 5 minutes. Pings find dead peers, and the server ends calls that stall.
                stream_idle_timeout: 0s
                stream_flush_timeout: 600s
                http2_protocol_options:
                  connection_keepalive: {interval: 30s, timeout: 30s}
                  initial_stream_window_size: 262144
                  initial_connection_window_size: 268435456
                  stream_reset_burst: 1000000
                  stream_reset_rate: 100000
                route_config:
                  virtual_hosts:
                    - name: traceless
                      domains: ["*"]
                      routes:
                        # Add your busy graphs to this pattern. With no hash, each call goes to a
                        # replica at random, and so each replica comes to hold a copy.
                        - match:
                            prefix: /
                            headers:
                              - name: traceless-graph
                                string_match: {safe_regex: {regex: 'busy-.*'}}
                          route:
                            cluster: replicas
                            timeout: 0s # the default would cut every stream after 15 s
                            # Only calls that no replica has seen, so a load is never made twice.
                            retry_policy: &retries
                              retry_on: connect-failure,refused-stream
                              num_retries: 2
                              host_selection_retry_max_attempts: 10
                              retry_host_predicate:
                                - name: envoy.retry_host_predicates.previous_hosts
                                  typed_config:
                                    "@type": type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
                        - match: {prefix: /}
                          route:
                            cluster: replicas
                            timeout: 0s
                            retry_policy: *retries
                            hash_policy:
                              - header: {header_name: traceless-graph}
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

  clusters:
    - name: replicas
      type: STRICT_DNS
      dns_lookup_family: V4_ONLY
      connect_timeout: 2s
      load_assignment:
        cluster_name: replicas
        endpoints:
          - lb_endpoints:
              # A name with one address for each replica, or else one such line for each.
              - endpoint: {address: {socket_address: {address: traceless-replicas, port_value: 50051}}}
      lb_policy: RING_HASH
      common_lb_config:
        healthy_panic_threshold: {value: 0} # never fall back on dead replicas
        update_merge_window: 0s # the default keeps a change of health from the ring for a second
      ignore_health_on_host_removal: true
      health_checks:
        - grpc_health_check: {service_name: traceless.v1.TracelessService}
          interval: 2s
          no_traffic_interval: 2s
          timeout: 5s
          unhealthy_threshold: 2
          healthy_threshold: 1
      # The replicas limit their own load, with --max-queries.
      circuit_breakers:
        thresholds:
          - {max_connections: 16384, max_pending_requests: 16384, max_requests: 16384, max_retries: 16384}
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options:
              connection_keepalive: {interval: 30s, timeout: 30s}
              # A connection belongs to one worker of a replica. Few calls on each spread the load.
              max_concurrent_streams: 4
              # The connection's window exceeds its streams' together, so that readers who stall
              # cannot use it up and stop the others.
              initial_stream_window_size: 262144
              initial_connection_window_size: 16777216
