import pytest

from traceless.errors import InputError
from traceless.ingest.guessing.column_names import named_pairs
from traceless.ingest.guessing.endpoints import Ends, choose_endpoints


@pytest.mark.parametrize(
    ("header", "positions"),
    [
        ("w,TARGET,Source", (2, 1)),
        ("id,source,destination", (1, 2)),
        ("from,to,source", (0, 1)),
        ("ToNodeId,FromNodeId", (1, 0)),
        ("time,src_ip,src_port,dst_ip", (1, 3)),
        ("w,node_1,node_2", (1, 2)),
        ("score,gene_a,gene_b", (1, 2)),
        ("w,start_node,end_node", (1, 2)),
        ("child,parent", (1, 0)),
        ("TARGET_SUBREDDIT,SOURCE_SUBREDDIT", (1, 0)),
        ("a,b,start,end", None),
        ("a,b,from_date,to_date", None),
        ("a,b,source_type,target_type", None),
        ("a,b,source", None),
    ],
)
def test_names_of_endpoints(header, positions):
    assert named_pairs(header.split(",")) == ([positions] if positions else [])


def test_the_default_is_the_first_two_columns_that_are_not_row_labels():
    assert choose_endpoints(["a", "b", "c"], []) == Ends(0, 1)
    assert choose_endpoints(["Unnamed: 0", "a", "b"], []) == Ends(1, 2)


@pytest.mark.parametrize("columns", [(1, 3), ("a", "z"), ("A", 1)])
def test_columns_must_exist_and_differ(columns):
    with pytest.raises(InputError):
        choose_endpoints(["a", "b"], [], columns)
