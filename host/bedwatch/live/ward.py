"""Any number of beds, each read and logged by a thread that waits for nothing but its own board and its own log."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from bedwatch.device.radar_port import UsbRadar
from bedwatch.device.recent import Recent
from bedwatch.device.stream import Stream, Update
from bedwatch.errors import BedwatchError
from bedwatch.live import log_names
from bedwatch.live.last_night import LastNight
from bedwatch.live.logbook import Logbook
from bedwatch.live.mqtt import Broker, Publisher
from bedwatch.presentation import names
from bedwatch.presentation.bands import LiveBands
from bedwatch.readings import Reading
from bedwatch.recordings.log import room

# Held for a reader that has stalled, or until the live view has ended.
_MOST_ROWS = 100_000  # a day of one board
_MOST_MESSAGES = 200


@dataclass(frozen=True)
class Plan:
    logged: bool = True
    out: Path | None = None
    seconds: float = math.inf
    broker: Broker | None = None
    real_time: bool = True  # False for a simulation that runs as fast as it goes
    is_demo: bool = False


class Bed:
    """What is known of one board, for those who show it."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.label = log_names.port_label(stream.port)  # unique in its ward, once the board has answered
        self.recent = Recent()
        self.bands = LiveBands()
        self.logbook: Logbook | None = None
        self.log: Path | None = None  # the newest
        self.room_days: float | None = None  # 0 while the disk is full
        self.room_warning: str | None = None
        self.publisher: Publisher | None = None
        self.last_night: LastNight | None = None
        self.notice: tuple[datetime, str] | None = None
        self.error: str | None = None  # why this bed has been given up, or has not all been logged


class Ward:
    def __init__(self, sources: Sequence[str | UsbRadar], plan: Plan, keep_rows: bool) -> None:
        self.beds = [Bed(Stream(source)) for source in sources]
        self.rows: deque[tuple[Bed, Reading]] = deque(maxlen=_MOST_ROWS if keep_rows else 0)
        self.messages: deque[str] = deque(maxlen=_MOST_MESSAGES)
        self.dropped_rows = 0
        self.changed = threading.Event()
        self.stopping = False
        self._plan = plan
        self._labels: set[str] = set()
        self._naming = threading.Lock()
        self._threads = [threading.Thread(target=self._watch, args=(bed,), name=bed.label) for bed in self.beds]
        self._ended: list[Bed] = []

    @property
    def running(self) -> bool:
        return len(self._ended) < len(self.beds)

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Safe in a signal handler."""
        if not self.stopping:
            self.stopping = True
            for bed in self.beds:
                bed.stream.stop.set()

    def join(self) -> None:
        for thread in self._threads:
            thread.join()

    def _watch(self, bed: Bed) -> None:
        try:
            with ExitStack() as resources:
                resources.callback(bed.stream.close)
                bed.stream.connect()
                self._name(bed)
                if self._plan.logged:
                    bed.logbook = resources.enter_context(closing(self._open_logbook(bed)))
                if self._plan.broker:
                    bed.publisher = Publisher(self._plan.broker, bed.stream, self._teller(bed), self._plan.is_demo)
                    resources.callback(bed.publisher.close)
                    bed.last_night = resources.enter_context(closing(LastNight(bed.publisher.publish_night)))
                bed.stream.run(lambda update: self._take(bed, update), bed.logbook, self._plan.seconds)
            if bed.logbook and (unlogged_s := bed.logbook.unlogged_s):
                bed.error = f"{unlogged_s} s were not logged, because the disk was full"
        except BedwatchError as error:
            if bed.log or not self.stopping:  # else it is only that connecting was cut short
                bed.error = str(error)
        except Exception as error:
            bed.error = f"internal error: {error!r}"
            raise
        finally:
            bed.recent.take(Update(bed.stream.status._replace(problem=bed.error or "ended")))
            if bed.error and len(self.beds) > 1:
                self._teller(bed)(bed.error)
            self._ended.append(bed)
            self.changed.set()

    def _name(self, bed: Bed) -> None:
        named = names.label(bed.stream.bed or "")
        choices = [named, f"{named}-{bed.label}"] if named else [bed.label]
        choices.append(f"{choices[-1]}-{self.beds.index(bed) + 1}")
        with self._naming:
            # Some file systems ignore letter case.
            bed.label = next((each for each in choices if each.casefold() not in self._labels), choices[-1])
            self._labels.add(bed.label.casefold())

    def _open_logbook(self, bed: Bed) -> Logbook:
        def new_path() -> Path:
            path = log_names.log_path(self._plan.out, bed.label, len(self.beds) > 1, datetime.now())
            return log_names.unused(path) if bed.log else path

        def began(path: Path) -> None:
            bed.log = path
            self.messages.append(f"logging {bed.stream.port} to {path}")

        return Logbook(new_path, began, None if self._plan.real_time else datetime.now())

    def _note_room(self, bed: Bed, logbook: Logbook) -> None:
        """The beds share a disk. It is told in words each day that it is short."""
        bytes_a_second = sum(each.logbook.bytes_a_second for each in self.beds if each.logbook)
        days = 0 if logbook.is_full else max(logbook.room.days(bytes_a_second), 1e-3) if bytes_a_second else None
        before, bed.room_days, bed.room_warning = bed.room_days, days, room.warning(days)
        if bed.room_warning and (before is None or math.ceil(days or 0) < math.ceil(before)):
            self._teller(bed)(bed.room_warning)
        if bed.publisher and days is not None:
            bed.publisher.publish_room(days)

    def _take(self, bed: Bed, update: Update) -> None:
        bed.recent.take(update)
        if update.reading and self.rows.maxlen:
            self.dropped_rows += len(self.rows) == self.rows.maxlen
            self.rows.append((bed, update.reading))
        if bed.publisher and (update.reading or update.status.problem):
            bed.publisher.publish(bed.recent.latest, online=not update.status.problem)
        if bed.last_night:
            bed.last_night.take(update)
        if bed.logbook and update.second:
            self._note_room(bed, bed.logbook)
        if update.notice:
            self._teller(bed)(update.notice)
        self.changed.set()

    def _teller(self, bed: Bed) -> Callable[[str], None]:
        def tell(text: str) -> None:
            bed.notice = now, _ = datetime.now(), text
            self.messages.append(f"{now:%H:%M:%S} {bed.label}: {text}")

        return tell
