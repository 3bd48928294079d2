import pytest


@pytest.mark.parametrize(
    "call",
    ["pm.ensemble(pm.SectorModel([300]), size=10**4)", "pm.eigenvalues(np.eye(300))"],
    ids=["one long call", "many short calls"],
)
def test_python_can_exit_while_a_daemon_thread_computes(python, call):
    run = python(f"""
        class SlowExit:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)

        def work():
            while True:
                {call}

        sys.slow_exit = SlowExit()
        threading.Thread(target=work, daemon=True).start()
        time.sleep(0.3)
    """)
    assert run.stderr == ""
