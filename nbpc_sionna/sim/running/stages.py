"""The stages of a link's frames as kernels on NumPy arrays, between which a user's own parts can run."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ... import arrays
from ..._types import Array, Config
from ...core.backend import ArrayBackend
from ...core.pilots import PilotsAndPrior
from ...core.pipeline import Estimated, Pipeline
from ...core.signal import ReceivedSignal
from ...native import link_calls
from ...native.channel_stage import ChannelStage, Place
from ...spec import baseline
from ...spec.link import LinkSpec

T = TypeVar("T")
Arrival = tuple[ReceivedSignal, Estimated]  # with the true channel, and with its estimate


class NativePipeline(Pipeline[Place, Arrival]):
    """A frame of some number is the one that `WholeLink` draws for it."""

    def __init__(self, spec: LinkSpec) -> None:
        super().__init__(ArrayBackend(), spec)
        self.channel_stage, self._place = ChannelStage(spec), Place(0, 0)

    def draw(self, stages: Callable[..., T], seed: Place, *inputs: Array | int) -> T:
        self._place = seed
        return stages(*inputs)

    def source(self, frames: Array | int) -> Array:
        return link_calls.source(self.spec, self._place, int(frames))[0]

    def senders(self, bits: Array) -> tuple[Array, list[Place]]:
        seeds = [self._place._replace(transmission=index) for index in range(self.spec.transmissions)]
        return link_calls.source(self.spec, self._place, len(bits))[1].astype(bool), seeds

    def transmitter(self, bits: Array) -> Array:
        return arrays.transmit(self.spec.code, self.spec.book, bits, self.spec.interleaver)

    def channel(self, x: Array, no: Array, sending: Array | None) -> Arrival:
        return self.channel_stage(self._place, x, no, sending)

    def estimator(self, arrival: Arrival) -> Estimated:
        return arrival[1]

    def receiver(
        self, signal: ReceivedSignal, activity: Array | None, pilots_and_prior: PilotsAndPrior | None
    ) -> Sequence[Array]:
        spec = self.spec
        options: Config = {"receiver": baseline.running_options(spec.receiver, spec.scheme), **spec.own_parts}
        options |= {
            "return_crc_status": True,
            "return_iterations": True,
            "return_activity": activity is not None,
        }
        return arrays.receive(
            spec.code, spec.book, *signal, activity, interleaver=spec.interleaver, **options
        )

    def combine(
        self, earlier: ReceivedSignal, latest: ReceivedSignal, bits: Array, passed: Array
    ) -> ReceivedSignal:
        return arrays.combine(
            self.spec.code, self.spec.book, earlier, latest, bits, passed, self.spec.interleaver
        )
