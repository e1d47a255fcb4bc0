"""The figures that the papers publish, quoted for comparison."""

import io

import pandas as pd


def _table(columns: str, rows: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(rows), sep=r"\s+", names=columns.split(), index_col=0)


# Wang and Street, "Modeling influence diffusion to uncover influence centrality and community
# structure in social networks": Tables 1 to 4.
SAWMILL = _table(
    "node influence eigenvector degree pagerank closeness current_flow_closeness betweenness "
    "current_flow_betweenness",
    """
1  0.62 0.09 0.77 0.79 4.12 3.25 0.00 0.00
2  1.69 0.47 2.31 2.37 5.19 5.27 1.05 1.80
3  0.87 0.34 0.77 0.79 4.93 3.74 0.00 0.00
4  3.35 1.68 3.08 3.13 6.54 6.70 2.47 2.72
5  5.36 3.63 3.85 3.90 8.19 8.01 3.37 3.73
6  4.95 3.52 2.31 2.33 7.56 7.32 0.01 1.65
7  5.76 3.90 3.85 3.89 8.29 8.28 2.77 3.57
8  3.92 2.05 3.08 3.13 6.67 7.47 1.22 2.71
9  1.90 0.56 2.31 2.36 5.35 5.83 0.45 2.07
10 1.14 0.27 1.54 1.58 5.00 4.74 0.06 0.89
11 1.73 0.78 1.54 1.57 5.96 5.12 0.68 1.01
12 10.0 10.0 10.0 10.0 10.0 10.0 10.0 10.0
13 5.41 4.32 3.08 3.06 7.31 7.53 0.37 1.48
14 3.73 2.45 3.08 3.06 6.13 7.33 0.53 2.54
15 3.38 2.60 1.54 1.53 6.80 5.93 0.00 0.49
16 5.29 4.14 3.08 3.06 7.23 7.47 0.34 1.41
17 4.78 3.82 2.31 2.30 7.01 7.00 0.02 0.96
18 3.93 2.95 2.31 2.30 6.94 6.69 0.34 1.18
19 3.01 2.07 2.31 2.29 5.91 6.71 0.18 1.45
20 5.99 4.86 4.62 4.60 7.23 7.90 1.38 2.73
21 1.36 0.98 0.77 0.76 5.31 4.09 0.00 0.00
22 3.78 2.99 1.54 1.53 6.87 6.16 0.00 0.59
23 5.77 4.02 3.85 3.84 8.10 7.96 3.59 4.11
24 2.63 1.27 2.31 2.30 6.13 5.88 0.74 1.44
25 1.76 0.62 2.31 2.30 4.93 4.99 0.96 1.30
26 0.62 0.12 0.77 0.77 3.95 3.14 0.00 0.00
27 3.19 1.68 3.08 3.07 6.36 6.68 1.29 2.71
28 3.18 1.91 2.31 2.30 6.24 6.13 0.96 1.80
29 0.79 0.39 0.77 0.77 4.76 3.56 0.00 0.00
30 2.74 1.80 1.54 1.54 5.86 5.80 0.00 0.38
31 6.68 5.11 5.38 5.39 8.19 8.60 2.84 4.79
32 5.16 3.85 3.08 3.08 7.39 7.47 0.51 1.81
33 3.61 2.23 2.31 2.32 6.60 6.94 0.22 1.62
34 1.70 0.75 1.54 1.55 5.48 5.37 0.00 0.57
35 2.95 1.61 2.31 2.32 6.60 6.47 0.57 1.64
36 3.91 2.12 3.85 3.88 6.80 7.68 1.15 3.51
""",
)
HEP_TH = {
    "influence": "9510017 9503124 9711200 9410167 9510135 9802150 9802109 9610043 9407087 9601029",
    "pagerank": "9402044 9205068 9205027 9207053 0208020 9204102 9301042 9201019 9205081 9209016",
    "citations": "9711200 9802150 9802109 9407087 9610043 9510017 9908142 9503124 9906064 9408099",
}
IGSK_RAND_INDEX = {"karate": 1.0, "mexican": 0.716, "sawmill": 0.870}
KARATE_ROLES = _table(
    "node comprehensive internal external share_1 share_2 community",
    """
1  1  1  3  0.795 0.205 1
3  2  4  1  0.542 0.458 1
2  3  2  5  0.797 0.203 1
14 4  5  2  0.630 0.370 1
4  5  3  6  0.859 0.141 1
8  6  6  7  0.849 0.151 1
20 7  11 4  0.569 0.431 1
6  8  7  10 0.946 0.054 1
7  8  7  10 0.946 0.054 1
5  10 9  10 0.938 0.063 1
11 10 9  10 0.938 0.063 1
18 12 12 8  0.903 0.097 1
22 12 12 8  0.903 0.097 1
13 14 14 10 0.929 0.071 1
12 15 15 10 0.895 0.105 1
17 16 16 16 1.000 0.000 1
34 1  1  2  0.190 0.810 2
33 2  2  5  0.155 0.845 2
9  3  6  1  0.419 0.581 2
32 4  4  2  0.306 0.694 2
24 5  3  9  0.073 0.927 2
31 5  7  4  0.309 0.691 2
30 7  5  10 0.063 0.938 2
28 8  8  7  0.234 0.766 2
29 9  14 6  0.286 0.714 2
15 10 9  10 0.086 0.914 2
16 10 9  10 0.086 0.914 2
19 10 9  10 0.086 0.914 2
21 10 9  10 0.086 0.914 2
23 10 9  10 0.086 0.914 2
10 15 16 7  0.333 0.667 2
27 16 15 16 0.074 0.926 2
26 17 16 18 0.043 0.957 2
25 18 18 16 0.091 0.909 2
""",
)

# Wang and Street, "Finding Hierarchical Communities in Complex Networks Using Influence-Guided
# Label Propagation": Tables II and III. Its modularity leaves out the i = j terms.
NMI = _table(
    "method karate dolphins polbooks football",
    """
igsk    1.000 0.814 0.541 0.924
iglp_we 1.000 0.889 0.482 0.927
iglp_dp 1.000 0.889 0.576 0.918
""",
)
MODULARITY = _table(
    "method karate dolphins polbooks football email PGP",
    """
igsk    0.421 0.406 0.513 0.609
iglp_we 0.450 0.546 0.463 0.613 0.002 0.868
iglp_dp 0.450 0.528 0.521 0.612 0.547 0.863
""",
)
LFR_SIZES = _table(
    "nodes planted iglp_we iglp_dp",
    """
2500  50  50  161
5000  100 101 267
7500  150 151 372
10000 201 203 494
12500 249 252 565
15000 303 305 665
17500 355 357 761
20000 401 407 842
22500 455 461 931
25000 502 510 1031
""",
)

# Zareie et al., "Finding influential nodes in social networks based on neighborhood correlation
# coefficient": Tables 1 to 4.
_RANKERS = (
    "network kshell clusterrank mdd cnc_plus ks_if h_index cde erm cn cld local_h_index ls ecrm"
)
NETWORKS = _table(
    "network nodes links max_degree assortativity threshold beta",
    """
Dolphins    62    159   12  -0.04359 0.147 0.15
Copperfield 112   425   49  -0.12935 0.073 0.1
NetScience  379   914   34  -0.08170 0.125 0.15
EuroRoad    1174  1417  10  0.12668  0.333 0.35
Chicago     1467  1298  12  -0.50492 0.185 0.2
Hamsterster 2426  16631 273 0.04740  0.024 0.03
PowerGrid   4941  6594  19  0.00346  0.258 0.3
PGP         10680 24316 205 0.23821  0.053 0.1
""",
)
NETWORK_FILES = {
    "Dolphins": "dolphins.gml",
    "Copperfield": "adjnoun.gml",
    "NetScience": "ca-netscience.mtx",
    "EuroRoad": "out.subelj_euroroad_euroroad",
    "Chicago": "out.tntp-ChicagoRegional",
    "Hamsterster": "out.petster-hamster",
    "PowerGrid": "out.opsahl-powergrid",
    "PGP": "out.arenas-pgp",
}
MONOTONICITY = _table(
    _RANKERS,
    """
Dolphins    .3769 .9842 .9041 .9873 .9979 .6841 .9623 .9979 .9314 .9758 .9592 .9969 .9979
Copperfield .5990 .9974 .9181 .9968 .9977 .8110 .9853 .9997 .9382 .9971 .9830 .9997 .9997
NetScience  .6421 .9806 .8215 .9893 .9946 .6825 .9767 .9953 .9243 .9792 .9513 .9951 .9952
EuroRoad    .2126 .8658 .6498 .9175 .9618 .2534 .8682 .9978 .7040 .8442 .7165 .7502 .9979
Chicago     .0000 .4143 .0536 .4115 .6041 .0034 .0550 .8555 .0535 .4115 .2262 .0530 .8942
Hamsterster .8714 .9849 .9264 .9855 .9855 .8835 .9637 .9848 .9702 .9837 .9768 .9827 .9858
PowerGrid   .2460 .9182 .6928 .9420 .9806 .3930 .8370 .9999 .7708 .9000 .8262 .8726 .9999
PGP         .4806 .9695 .6678 .9851 .9906 .5172 .7081 .9997 .8066 .9641 .9191 .6970 .9997
""",
)
TAU = _table(
    _RANKERS,
    """
Dolphins    .5791 .8334 .8038 .8847 .8445 .7774 .8075 .9196 .8117 .7858 .8736 .8377 .9249
Copperfield .7260 .8843 .8399 .9004 .8652 .8269 .8563 .9225 .8468 .8491 .9073 .8546 .9273
NetScience  .5018 .6907 .5886 .8263 .8171 .5519 .6159 .8768 .6239 .7906 .7017 .7870 .9006
EuroRoad    .4082 .7355 .6015 .8003 .8024 .4289 .6768 .8646 .6251 .7560 .6614 .6135 .8582
Chicago     .0000 .5458 .1669 .5433 .5669 .0550 .1681 .5791 .1663 .5433 .2833 .1657 .6074
Hamsterster .6836 .8078 .7007 .8266 .8245 .6926 .7085 .8339 .7189 .8071 .8071 .8214 .8378
PowerGrid   .3359 .6052 .5071 .7147 .7246 .4295 .5447 .7740 .5344 .6823 .6085 .5047 .7899
PGP         .4073 .5956 .4361 .7144 .6821 .4157 .4490 .7158 .4907 .6303 .6600 .6798 .7316
""",
)

# Stanoev, Smilkov and Kocarev, "Identifying communities by influence dynamics in social networks":
# Section IV.B. A number is a node's position in its file, from 1.
LEADERS = {
    "karate": {1, 34},
    "dolphins": {"Topless", "Grin", "TR77", "Gallatin"},
    "sawmill": {12, 27, 31, 36},
    "strike": {9, 10, 14},
}
