"""What a store holds, in plain Python."""


def links(store):
    """Weights (None if unweighted) by the ids of the two ends."""
    ids = store.read_ids().tolist()
    return {
        (ids[source], ids[target]): None if weights is None else weights[row]
        for sources, targets, weights in store.read_edges()
        for row, (source, target) in enumerate(zip(sources, targets, strict=True))
    }


def counts(store):
    return store.read_manifest()["reading"]["counts"]


def notes(store):
    return " ".join(store.read_manifest()["reading"]["notes"])
