import pytest

from bedwatch.device.board_clock import BoardClock


class Host:
    def __init__(self):
        self.now_s = 1000.0
        self.clock = BoardClock(lambda: self.now_s)
        self.clock.restarted(0)

    def listen(self, seconds):
        for _ in range(round(4 * seconds)):
            self.now_s += 0.25
            silent_s = self.clock.silent_s
        return silent_s

    def stream(self, times_s, pace_s):
        for time_s in times_s:
            self.listen(pace_s)
            self.clock.second_ended(time_s)


@pytest.mark.parametrize("pace_s", [0.25, 1, 7])
def test_it_keeps_the_boards_time_however_fast_or_slow_that_is(pace_s):
    host = Host()
    host.stream(range(1, 101), pace_s)
    assert host.clock.now_s == 100
    assert host.clock.pace_s == max(pace_s, 1)


def test_an_outage_takes_as_long_as_the_host_says():
    host = Host()
    host.stream(range(1, 11), 1)
    assert host.listen(60) == 60
    assert host.clock.now_s == 70


def test_a_suspended_host_loses_no_time_to_the_old_frames_that_it_then_finds_waiting():
    host = Host()
    host.stream(range(1, 11), 1)
    host.now_s += 3600
    for time_s in (11, 12, 13):
        host.clock.second_ended(time_s)
    assert host.clock.now_s == 3610
    assert (host.clock.silent_s, host.clock.pace_s) == (0, 1)
