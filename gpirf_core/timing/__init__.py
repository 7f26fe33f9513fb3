"""The pulsar's rotational phase at the times of a recording."""
