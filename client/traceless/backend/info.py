"""The functions that the backend offers, and what NetworkX shows of it in its documentation."""

from typing import Any

OFFERED = """
all_pairs_shortest_path all_pairs_shortest_path_length all_shortest_paths ancestors
articulation_points attracting_components average_shortest_path_length bfs_edges bfs_labeled_edges
bfs_layers bfs_predecessors bfs_successors bfs_tree bidirectional_shortest_path bridges color
condensation connected_components dag_longest_path_length descendants descendants_at_distance
dfs_edges dfs_labeled_edges dfs_postorder_nodes dfs_predecessors dfs_preorder_nodes dfs_successors
dfs_tree edge_bfs ego_graph find_cycle generic_bfs_edges has_bridges has_cycle has_path is_aperiodic
is_attracting_component is_biconnected is_bipartite is_connected is_directed_acyclic_graph is_forest
is_semiconnected is_strongly_connected is_tree is_weakly_connected
kosaraju_strongly_connected_components node_connected_component number_attracting_components
number_connected_components number_strongly_connected_components number_weakly_connected_components
predecessor sets shortest_path shortest_path_length single_source_shortest_path
single_source_shortest_path_length single_target_shortest_path single_target_shortest_path_length
strongly_connected_components topological_generations topological_sort weakly_connected_components
"""


def describe() -> dict[str, Any]:
    return {
        "backend_name": "traceless",
        "project": "Traceless",
        "package": "traceless",
        "short_summary": "Walks one compact, shared copy of a graph in place.",
        "functions": {name: {} for name in OFFERED.split()},
    }
