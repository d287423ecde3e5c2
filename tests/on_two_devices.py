"""Run by test_link.py. Two logical CPUs stand in for GPUs: XLA's rule on variables holds for both."""

import warnings
from unittest import mock

import numpy as np
import tensorflow as tf

tf.config.set_logical_device_configuration(
    tf.config.list_physical_devices("CPU")[0], [tf.config.LogicalDeviceConfiguration()] * 2
)


def main():
    from sionna.phy import config
    from sionna.phy.utils import misc, sim_ber

    import nbpc_sionna as nb
    from nbpc_sionna.native.library import frames_done

    with tf.device("CPU:1"):
        config.seed = 1
    strategy = tf.distribute.MirroredStrategy(["CPU:0", "CPU:1"], tf.distribute.ReductionToOneDevice("CPU:0"))

    def bits_in_sim_ber(model, graph_mode):
        """Of two steps on two replicas."""
        config.seed = 1
        # sim_ber ignores `distribute` unless it sees a GPU.
        with (
            mock.patch.object(tf.config, "list_logical_devices", lambda _: ["GPU"]),
            mock.patch.object(misc, "count_errors", wraps=misc.count_errors) as count,
        ):
            sim_ber(model, [3.0], 4, 4, graph_mode=graph_mode, distribute=strategy, early_stop=False)
        return np.reshape([call.args[0] for call in count.call_args_list], [4, -1])

    def new_link(backend="auto"):
        return nb.Link(nb.NoCode(8), nb.Codebook.design(3, 3, 4), "rayleigh", backend=backend)

    # The frames are drawn where TensorFlow puts them, and are the same there. The receiver stays native.
    link, before = new_link(), frames_done()
    expected = link.run(4, 3.0, seed=[1, 2])
    with warnings.catch_warnings(action="error", category=UserWarning), tf.device("CPU:1"):
        batch = link.run(4, 3.0, seed=[1, 2])
        assert batch.bits.device.endswith("CPU:1")
        np.testing.assert_array_equal(batch.decoded, expected.decoded)
        in_graph = tf.function(link.run, autograph=False)(4, 3.0, seed=[1, 2])
        np.testing.assert_array_equal(in_graph.decoded, expected.decoded)
    assert frames_done() == before + 12

    # Within a function compiled for the other device there are no kernels, and that is said once.
    with warnings.catch_warnings(record=True, action="always") as caught, tf.device("CPU:1"):
        batch = tf.function(link.run, jit_compile=True, autograph=False)(4, 3.0, seed=[1, 2])
    assert sum("is compiled for" in str(each.message) for each in caught) == 1
    np.testing.assert_array_equal(batch.decoded, expected.decoded)
    assert frames_done() == before + 12

    for backend, modes in (("auto", [None, "graph", "xla"]), ("xla", [None])):
        link = new_link(backend)
        assert link(4, 3.0)[0].shape == (4, 3, 8)
        for mode in modes:
            bits = bits_in_sim_ber(link, mode)
            assert len(np.unique(bits, axis=0)) == 4, (backend, mode)
            if mode is None:
                np.testing.assert_array_equal(bits_in_sim_ber(link, mode), bits)

    # On GPUs each replica is compiled for its own device, which cannot reach the generator.
    compiled = tf.function(lambda: link(4, 3.0)[0], jit_compile=True)
    step = tf.function(lambda: strategy.gather(strategy.run(lambda: compiled()), 0), autograph=False)
    assert len(np.unique(np.reshape([step(), step()], [4, -1]), axis=0)) == 4


main()
