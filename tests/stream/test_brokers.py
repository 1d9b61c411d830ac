import json
import shutil
import signal
import subprocess
from contextlib import closing

import pytest

from parborist import ParboristError, Report
from parborist.stream.ends import kafka
from parborist.stream.ends.base import Setting
from parborist.stream.ends.opening import open_sink, open_source
from tests.servers import free_port
from tests.stream.brokers import Kafka, Mosquitto
from tests.stream.events import SEED, unlabelled, visits


@pytest.fixture(params=["kafka", "mqtt"])
def broker(request, absent, tmp_path):
    with closing(Kafka(absent) if request.param == "kafka" else Mosquitto(absent, tmp_path)) as it:
        yield it


def messages_of(events):
    return [json.dumps(event).encode() for event in events]


def test_no_event_is_lost_to_a_kill_or_a_broker_that_drops_out(broker, start, until, tmp_path):
    events, log = list(visits(6000)), tmp_path / "log"
    words = [broker.url("raw"), "--out", broker.url("done"), "--rejects", broker.url("bad")]
    words += ["--seed", SEED, "--warmup", 500, "--depth", 2]
    words += ["--state", "state", "--report", "report.json"]
    with broker.reader("done") as done, broker.reader("bad") as bad:
        first = start(*words)
        until(lambda: "Reading" in log.read_text())
        broker.send("raw", messages_of(events[:600]))
        until(lambda: len(done()) == 600 and (tmp_path / "state/checkpoint").exists())
        first.send_signal(signal.SIGSTOP)
        broker.send("raw", messages_of(events[600:4000]))
        first.send_signal(signal.SIGCONT)
        until(lambda: len(done()) > 700)
        first.kill()
        first.wait()
        broker.send("raw", [*messages_of(events[4000:5000]), b"[1,\n2"])

        second = start(*words)
        until(lambda: bad() == [b"[1,\n2"])
        broker.cut()
        until(lambda: "lost the connection" in log.read_text())
        broker.mend()
        broker.send("raw", messages_of(events[5000:]))
        until(lambda: len({each[:18] for each in done()}) == len(events))
        second.terminate()
        assert second.wait() == 0
        labelled = [json.loads(each) for each in done()]
    assert unlabelled({each["id"]: each for each in labelled}.values()) == events
    assert all(("s1" in e["_privacy"]) == (e["kind"] == "clinic") for e in labelled)
    assert all(("s1.1" in e["_privacy"]) == (e["wifi"] == "med") for e in labelled)
    assert log.read_text().count("warm-up holds") == 1
    assert Report.load("report.json").seeds[0].findings[0].text == "wifi is med"


def lines_from(source, count, until):
    chunks = []

    def enough():
        chunks.extend(filter(None, [source.read(0.1)]))
        return sum(len(each.lines) for each in chunks) >= count

    until(enough)
    return [line for each in chunks for line in each.lines], chunks[-1].position


def test_only_what_was_committed_is_not_sent_again(broker, until):
    setting, url = Setting("tests", print, 1000), broker.url("raw")
    with closing(open_source(url, setting)) as source:
        broker.send("raw", [b'{"n":\n1}'])
        lines, position = lines_from(source, 1, until)
        assert lines == [b'{"n": 1}']
        broker.send("raw", [b'{"n": 2}'])
        lines_from(source, 1, until)
        source.commit(position)
    with closing(open_source(url, setting)) as source:
        assert lines_from(source, 1, until)[0] == [b'{"n": 2}']


def test_tls_and_a_password_reach_mosquitto(absent, tmp_path, monkeypatch, until):
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        absent("openssl or mosquitto_passwd is not installed")
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem"
    make += " -out cert.pem -subj /CN=tests -addext subjectAltName=IP:127.0.0.1"
    for words in (make, "mosquitto_passwd -c -b users ann s3cr@t"):
        subprocess.run(words.split(), check=True, capture_output=True)
    settings = "certfile cert.pem\nkeyfile key.pem\npassword_file users"
    with closing(Mosquitto(absent, tmp_path, settings)) as broker:
        setting = Setting("tests", print, 1000, broker={"cafile": "cert.pem"})
        place = f"127.0.0.1:{broker.port}/raw"
        with pytest.raises(ParboristError, match="Not authorized") as refusal:
            open_source(f"mqtts://ann:mistyped@{place}", setting)
        assert "mistyped" not in str(refusal.value)
        monkeypatch.setenv("PARBORIST_BROKER_PASSWORD", "s3cr@t")
        with (
            closing(open_source(f"mqtts://ann@{place}", setting)) as source,
            closing(open_sink(f"mqtts://ann@{place}?version=3.1.1", setting, append=True)) as sink,
        ):
            sink.write(b"{}\n")
            sink.flush()
            assert lines_from(source, 1, until)[0] == [b"{}"]


def test_kafka_gets_tls_and_password_settings(monkeypatch, tmp_path, stream):
    class Client:
        def __init__(self, settings):
            raise LookupError(settings)

    monkeypatch.setattr(kafka, "Producer", Client)
    (tmp_path / "settings").write_text("# ours\nssl.ca.location = ca.pem\ncafile=for-mqtt.pem\n")
    url = "kafkas://ann:s3cr%40t@127.0.0.1:1/done?sasl.mechanism=SCRAM-SHA-512"
    with pytest.raises(LookupError) as caught:
        stream("-", out=url, broker_settings="settings")
    settings = caught.value.args[0]
    assert "cafile" not in settings
    assert (settings["security.protocol"], settings["ssl.ca.location"]) == ("sasl_ssl", "ca.pem")
    assert (settings["sasl.username"], settings["sasl.password"]) == ("ann", "s3cr@t")
    assert settings["sasl.mechanism"] == "SCRAM-SHA-512"


@pytest.mark.parametrize("scheme", ["kafka", "mqtt"])
def test_a_broker_that_is_not_there_is_named_without_its_password(scheme, stream, monkeypatch):
    monkeypatch.setattr(kafka, "CONNECT_SECONDS", 0)
    with pytest.raises(ParboristError, match=f"Can't connect to {scheme}://127") as caught:
        stream(f"{scheme}://ann:s3cret@127.0.0.1:{free_port()}/raw")
    assert "s3cret" not in str(caught.value)


def test_an_output_that_feeds_the_source_is_refused(stream):
    with pytest.raises(ParboristError, match="same place"):
        stream("mqtt://127.0.0.1:1/town/#", out="mqtt://127.0.0.1:1/town/labelled")
