"""A simulated home: 40 streams on 14 devices for 30 days, as the MQTT messages that they would send."""

import json
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

START, DAYS = 1_772_409_600, 30  # Monday 2 March 2026
_MINUTES = np.arange(DAYS * 1440)
_DAY, _HOUR = _MINUTES / 1440, _MINUTES / 60 % 24
_AT_WORK = (_DAY.astype(int) % 7 < 5) & (_HOUR > 8.5) & (_HOUR < 17)


class Home(NamedTuple):
    messages: list[tuple[float, str, bytes]]  # arrival, topic and payload, in order
    faults: dict[str, float]  # when each began, by stream or by device


class _Simulation:
    """Every quantity is an array with one value a minute."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.messages: list[tuple[float, str, bytes]] = []
        self.outside = 8 + 0.1 * _DAY + self.wander(3, hours=60) + self.daily(4, peak=15) * self.clear_sky()

    def noise(self, sd: float) -> np.ndarray:
        return self.rng.normal(0, sd, len(_MINUTES))

    def wander(self, sd: float, hours: float) -> np.ndarray:
        keep = np.exp(-1 / (60 * hours))
        start = [keep * self.rng.normal(0, sd)]
        return lfilter([1], [1, -keep], self.noise(sd * np.sqrt(1 - keep**2)), zi=start)[0]

    def daily(self, size: float, peak: float) -> np.ndarray:
        return size * np.cos(2 * np.pi * (_HOUR - peak) / 24)

    def clear_sky(self) -> np.ndarray:
        return np.clip(0.65 + self.wander(0.3, hours=10), 0.1, 1)

    def sun(self) -> np.ndarray:
        return np.maximum(self.daily(1, peak=12.5), 0) * self.clear_sky()

    def uses(self, hours: list[float], chance: float, minutes: int) -> np.ndarray:
        """1 while something is in use, around these hours of some days."""
        busy = np.zeros(len(_MINUTES))
        for hour in (24 * day + hour for day in range(DAYS) for hour in hours):
            if self.rng.random() < chance:
                start = int(60 * self.rng.normal(hour, 0.7))
                busy[start : start + int(minutes * self.rng.uniform(0.6, 1.4)) + 1] = 1
        return busy

    def lagged(self, values: np.ndarray, minutes: float) -> np.ndarray:
        keep = np.exp(-1 / minutes)
        return lfilter([1 - keep], [1, -keep], values, zi=[keep * values[0]])[0]

    def compressor(self, swing: float, minutes: float) -> np.ndarray:
        phase = np.cumsum(1 + self.wander(0.1, hours=3)) / minutes % 1
        return swing * (np.minimum(phase / 0.7, (1 - phase) / 0.3) - 0.5)

    def radio(self) -> dict[str, np.ndarray]:
        battery = self.rng.uniform(60, 100) - self.rng.uniform(0.05, 0.3) * _DAY + self.wander(0.4, hours=12)
        route = self.rng.choice([70, 110, 150], DAYS // 5 + 1)[(_DAY / 5).astype(int)]
        return {"battery": battery.round(), "linkquality": (route + self.noise(8)).round()}

    def send(self, topic: str, when: np.ndarray, **fields: np.ndarray) -> None:
        """One message in a hundred is lost."""
        for minute in np.flatnonzero(when & (self.rng.random(len(when)) > 0.01)).tolist():
            payload = json.dumps({name: round(float(values[minute]), 2) for name, values in fields.items()})
            self.messages.append((START + 60 * minute + self.rng.uniform(0, 3), topic, payload.encode()))

    def every(self, minutes: int) -> np.ndarray:
        return _MINUTES % minutes == self.rng.integers(minutes)

    def on_change(self, values: np.ndarray, step: float, heartbeat: float = np.inf) -> np.ndarray:
        when, last, sent = np.zeros(len(values), bool), np.inf, 0
        for minute, value in enumerate(values.tolist()):
            if abs(value - last) >= step or minute - sent >= heartbeat:
                when[minute], last, sent = True, value, minute
        return when


def _rooms(home: _Simulation, dies: float) -> None:
    heating = home.lagged(((_HOUR > 6) & (_HOUR < 22)).astype(float), 120)
    damp = {"bathroom": 25 * home.uses([7, 21], 0.8, 15), "kitchen": 12 * home.uses([12.5, 18.5], 0.7, 40)}
    for room, heated in {"living": 2.5, "bedroom": 1, "kitchen": 2, "bathroom": 2, "cellar": 0}.items():
        warmth = 17 + heated * heating + 0.15 * home.lagged(home.outside, 600) + home.wander(0.3, hours=6)
        warmth += home.noise(0.02)
        humidity = 48 + home.wander(4, hours=48) + home.lagged(damp.get(room, 0 * _DAY), 25) + home.noise(0.3)
        when = home.on_change(warmth, 0.2, heartbeat=55) | home.on_change(humidity, 3)
        when &= (room != "cellar") | (dies > _DAY)
        fields = {"temperature": warmth.round(1), "humidity": humidity.round(1), **home.radio()}
        home.send(f"zigbee2mqtt/{room}", when, **fields)


def _cold(home: _Simulation, fails: float) -> None:
    door = 6 * home.lagged(home.uses([12, 18.5], 0.5, 2), 15)
    warming = 30 * -np.expm1(-np.maximum(_DAY - fails, 0) / 6)  # A leak of refrigerant: 0.2 degrees an hour.
    freezer = -19 + home.compressor(2.5, 70) + door + warming + home.noise(0.05)
    home.send("zigbee2mqtt/freezer", home.every(5), temperature=freezer.round(1), **home.radio())
    door = 8 * home.lagged(home.uses([7.5, 12, 18, 19.5], 0.9, 2), 15)
    fridge = (4.5 + home.compressor(2, 50) + door + home.noise(0.05)).round(1)
    home.send(
        "zigbee2mqtt/fridge", home.every(5), temperature=fridge, linkquality=home.radio()["linkquality"]
    )


def _outdoors(home: _Simulation, sticks: float) -> None:
    sun = home.sun()
    home.send(
        "weather/station",
        home.every(5),
        temperature=(home.outside + home.noise(0.1)).round(1),
        humidity=np.clip(75 - home.daily(14, peak=15) + home.wander(9, hours=20), 20, 100).round(),
        pressure=(1013 + home.lagged(home.wander(9, hours=70), 240) + home.noise(0.05)).round(1),
        battery=home.radio()["battery"],
    )
    glass = (home.outside + 4 + 12 * home.lagged(sun, 40) + home.noise(0.1)).round(1)
    glass[sticks < _DAY] = glass[int(1440 * sticks)]
    soil = 30 + 900 * home.lagged(home.uses([18], 0.5, 20), 2000) + home.noise(0.3)
    home.send("garden/greenhouse", home.every(10), temperature=glass, moisture=soil.round())
    power = 4000 * sun * np.clip(1 + home.wander(0.2, hours=0.3), 0.2, 1.3)
    home.send("solar/inverter", home.every(5) & (sun > 0), power=power.round(), energy=power.cumsum() / 6e4)
    light = (250 * sun + 80 * home.uses([19], 0.9, 200)).round()
    home.send("zigbee2mqtt/hall", home.on_change(light, 15), illuminance=light)


def _utilities(home: _Simulation) -> None:
    co2 = 430 + 600 * home.lagged(_AT_WORK * np.clip(1 + home.wander(0.3, hours=4), 0, 2), 70) + home.noise(8)
    warmth = 19 + 2 * home.lagged(_AT_WORK * 1.0, 90) + home.wander(0.4, hours=24) + home.noise(0.05)
    home.send("office/air", home.every(5), co2=co2.round(), temperature=warmth.round(1))
    power = (home.uses([10], 0.4, 100) * home.rng.choice([150, 300, 2000], len(_DAY))).round()
    volts = (231 - home.daily(2, peak=19) + home.wander(1, hours=1)).round()
    home.send("plug/washer", home.every(5), power=power, energy=power.cumsum() / 6e4, voltage=volts)
    litres = 81_000 + 7 * home.uses([7, 8, 12.5, 18.5, 21], 0.8, 10).cumsum()
    home.send("meter/water", home.on_change(litres, 10), total=litres)


def simulate(seed: int) -> Home:
    """A sensor sticks, a device dies and the freezer fails, each on a day of its own from the 12th on."""
    home = _Simulation(seed)
    sticks, dies, fails = home.rng.permutation([12, 18, 24]) + home.rng.uniform(0, 2, 3)
    _rooms(home, dies)
    _cold(home, fails)
    _outdoors(home, sticks)
    _utilities(home)
    days = {
        "garden/greenhouse#temperature": sticks,
        "zigbee2mqtt/cellar": dies,
        "zigbee2mqtt/freezer#temperature": fails,
    }
    return Home(sorted(home.messages), {name: START + 86_400 * day for name, day in days.items()})
