import pytest
from prometheus_client.parser import text_string_to_metric_families

from monitor.ingest.names import Bookkeeping, bookkeeping_of, label_rank, time_rank
from monitor.model.spelling import metric_label
from tests.ingest.service import Live


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (Bookkeeping.TIME, "timestamp minute_ts lastSeen created_at Sunrise"),
        (Bookkeeping.IDENTIFIER, "id deviceId dev_eui BSSId serial cfg_rev f_port installed_version"),
        (Bookkeeping.COUNTER, "uptime UptimeSec MqttCount f_cnt fCnt sequence_num message_count"),
        (None, "humid grid acid count lat watts fuel_port channel_rssi lap_time Füllstand °C"),
    ],
)
def test_a_role_follows_from_whole_words(role, names):
    assert {name: bookkeeping_of(name) for name in names.split()} == dict.fromkeys(names.split(), role)


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (
            "total",
            "energy ENERGY.Total ENERGY.Today a_total_act_energy rain_mm COUNTER.C1 burnStarts total_m3",
        ),
        ("diagnostic", "battery battery_level battery.level BatV linkquality Wifi.RSSI Wifi.Signal freeHeap"),
        ("setting", "setpoint wWSetTemp current_heating_setpoint target_temperature Solltemperatur"),
        ("direction", "winddir wind_direction wind_dir_deg heading Windrichtung"),
        ("measurement", "ENERGY.Power ENERGY.Current total_power ram_total energy_price battery_temperature"),
        ("measurement", "total_chlorine signal offset reset_force wind_speed"),
    ],
)
def test_the_role_that_a_name_suggests_before_the_values_have_spoken(role, names):
    def payload(name):
        parent, _, key = name.rpartition(".")
        return {parent: {key: 5}} if parent else {key: 5}

    roles = {name: Live([payload(name)]).roles.get(f"t#{name}") for name in names.split()}
    assert roles == dict.fromkeys(names.split(), role)


def test_the_more_specific_name_ranks_first():
    assert time_rank("Time Stamp") < time_rank("date") < time_rank("received_at")
    assert label_rank("Athlete") < label_rank("name") < label_rank("team")
    assert time_rank("TotalStartTime") is None


def test_a_name_keeps_its_control_characters_but_a_metric_spells_them_out():
    (name,) = Live([{'a"\n\0\x1b[2J\r é': 1}]).values
    page = f'n{{stream="{metric_label(name)}"}} 1'
    (family,) = text_string_to_metric_families(page)
    assert name == 't#a"\n\0\x1b[2J\r é' and page.isprintable()
    assert family.samples[0].labels == {"stream": 't#a"\n\\x00\\x1b[2J\\r é'}
