"""Small street networks as tools write them, with directed distances worked out on paper."""

import math
from typing import NamedTuple


class Case(NamedTuple):
    name: str
    sign: str  # what the notice names if direction is ignored
    table: str
    distances: list
    weight: str | None = None


_AEQUILIBRAE = (
    "link_id,a_node,b_node,direction,distance,travel_time_ab,travel_time_ba\n"
    "1,1,2,1,400,0.6,0\n2,2,3,0,400,0.6,1.2\n3,3,1,-1,2000,,3\n4,3,1,0,3000,4.5,4.5\n"
)
CASES = [
    Case(
        "oneway",
        "the column 'oneway'",
        "from,to,length,oneway\n1,2,100,yes\n2,3,100,yes\n3,4,100,no\n4,1,100,no\n",
        [("2", "1", 300), ("4", "3", 100)],
    ),
    Case(
        "opposite rows",
        "opposite rows that differ in weight",
        "from_node,to_node,travel_time\n1,2,60\n2,1,600\n2,3,30\n3,2,30\n",
        [("2", "1", 600), ("1", "2", 60)],
    ),
    Case(
        "some reversed",
        "opposite rows for only some pairs",
        "source,target,weight\n1,2,4\n2,3,5\n3,2,5\n",
        [("1", "3", 9), ("3", "1", math.inf)],
    ),
    Case(
        "GMNS",
        "the column 'directed'",
        "link_id,from_node_id,to_node_id,directed,length,free_speed\n"
        "1,1,2,true,1,30\n2,2,3,true,1,30\n3,3,1,true,5,30\n4,4,3,false,2,30\n",
        [("2", "1", 6), ("3", "4", 2)],
    ),
    Case(
        "Gephi",
        "the column 'Type'",
        "Source,Target,Type,Weight\na,b,Directed,1\nb,c,Directed,1\nc,a,Directed,5\n"
        "d,c,Undirected,2\n",
        [("b", "a", 6), ("c", "d", 2)],
    ),
    Case(
        "pgRouting",
        "the column 'reverse_cost'",
        "id,source,target,cost,reverse_cost\n1,1,2,10,-1\n2,2,3,10,10\n3,3,1,50,50\n",
        [("2", "1", 60), ("3", "2", 10)],
    ),
    Case("AequilibraE", "the column 'direction'", _AEQUILIBRAE, [("2", "1", 3400)], "distance"),
    Case(
        "AequilibraE's two times",
        "",  # without --directed, the empty time is a bad row
        _AEQUILIBRAE,
        [("2", "1", 5.1), ("3", "2", 1.2)],
        "travel_time_ab",
    ),
    Case(
        "OSMnx",
        "the column 'oneway'",
        "u,v,key,osmid,oneway,reversed,length,travel_time\n1,2,0,7,True,False,300,55\n"
        "2,3,0,8,False,False,330,40\n3,2,0,8,False,True,330,25\n"
        "3,1,0,9,False,False,310,77\n1,3,0,9,False,True,310,11\n",
        [("2", "1", 117), ("1", "2", 36)],
        "travel_time",
    ),
]
