import pytest

from hetann_spark.engine import preflight
from hetann_spark.errors import SettingsError


@pytest.mark.end_to_end
def test_spark_3_refuses_java_21(spark, monkeypatch):
    refuse, asked = preflight.refuse_java, []
    refuse("3.5.1", 17), refuse("4.0.0", 21)
    with pytest.raises(SettingsError, match=r"3\.5\.1 does not support Java 21"):
        refuse("3.5.1", 21)
    monkeypatch.setattr(preflight, "refuse_java", lambda _, java: asked.append(java))
    preflight.require_java(spark)
    own = spark._jvm.java.lang.Runtime.version().feature()
    assert asked == [own] * spark.version.startswith("3.")
