from benchmarks.notifications import month_at_home


def test_a_month_at_home_brings_its_three_faults_and_little_else(tmp_path):
    month = month_at_home(0, tmp_path)
    assert month.streams == 40
    assert all(delay is not None and delay < 2 * 86_400 for delay in month.delays.values()), month.delays
    assert len(month.others) <= 3, [message.body for message in month.others]
