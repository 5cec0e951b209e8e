from daq.safety.awake import kept_awake


def test_the_screen_is_kept_on_for_as_long_as_the_run(mocker):
    presenting = mocker.patch("wakepy.keep.presenting").return_value
    with kept_awake():
        assert not presenting.__exit__.called
    assert (presenting.__enter__.call_count, presenting.__exit__.call_count) == (1, 1)
