"""What the decoder learns outlasts the service's process."""

from tests.ingest.payloads.sparkplug import message, metric
from tests.support.service import Monitor

SPARKPLUG = "spBv1.0/plant/NDATA/edge#Temp"


def test_aliases_devices_and_what_was_counted_survive_a_kill(broker, tmp_path):
    def feed(*hours):
        return [("forecast", [{"ts": 1_760_000_000 + 3600 * hour, "x": hour % 3} for hour in hours])]

    unsettled = [("many", {"id": 1000 + at, "temp": 20}) for at in range(256)]
    with Monitor(tmp_path, broker.url) as monitor:
        birth = message("NBIRTH", metric("Temp", 20.5, alias=7), time=1_760_000_000_000)
        shared = [("shared", {"idx": 1, "temp": 21}), ("shared", {"idx": 2, "temp": -18})]
        broker.publish([birth, *shared, *unsettled, *feed(0, 1, 2), ("end", "1")])
        monitor.wait_for_readings("end", 1)
        assert 'key_fields = ["id"]' in monitor.log
        monitor.kill()
        monitor.start()
        change = message("NDATA", metric(None, 21.5, alias=7), time=1_760_000_001_000)
        broker.publish([change, shared[1], *feed(1, 2, 3), ("end", "2")])
        monitor.wait_for_readings("end", 2)
        assert {name: summary["n"] for name, summary in monitor.streams().items()} == {
            SPARKPLUG: 2,
            "shared#temp{idx=1}": 1,
            "shared#temp{idx=2}": 2,
            "many#temp": 256,
            "forecast#x": 4,
            "end": 2,
        }
