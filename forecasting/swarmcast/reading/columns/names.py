"""What the names of columns say, in the languages that publishers of load write in."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from swarmcast.reading.columns.units import PowerOrEnergy, unit_in


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(maxsize=4096)
def spelt_out(name: str) -> str:
    """Lower-case words without accents: "HourEnding_Année" gives "hour ending annee"."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", parted))
    return " ".join(re.findall(r"[^\W_]+|%", unicodedata.normalize("NFC", bare).casefold()))


class Words:
    """Tells whether a name holds one of some `whole` words, or has one of some `parts` anywhere in it."""

    def __init__(self, whole: str, parts: str = "") -> None:
        self._whole = frozenset(whole.split())
        self._parts = tuple(part.replace("_", " ") for part in parts.split())

    def are_in(self, name: str) -> bool:
        words = spelt_out(name)
        return not self._whole.isdisjoint(words.split()) or any(part in words for part in self._parts)

    def make_up(self, name: str) -> bool:
        """Whether the name says this and, but for words such as "of" or "local", nothing else."""
        words = [word for word in spelt_out(re.sub(r"[(\[].*", "", name)).split() if word not in _FILLERS]
        return bool(words) and self._whole.issuperset(words)


_FILLERS = frozenset(
    "of the de del der du number no nr num id local utc gmt est cet opr oper operating delivery settlement trading "  # noqa: SIM905
    "trade market ending end ended beginning begin start starting data calendar".split()
)
LOAD = Words(
    "last lasten carga carico usage use charge",
    "load demand consum consomm verbrauch netzlast verbruik forbrug forbruk forbrukning kulutus zapotrzebowanie "
    "spotreba fabbisogno tuketim потреблен нагрузк 需要 実績 使用量 負荷 負載 负荷 用电 用電 수요 부하 사용량",
)
NOT_THE_LOAD = Words(
    "id code no nr number factor % pct cost costs rrp minutes duration flag status quality index unnamed year month "
    "day weekday hour type valid invalid",
    "forecast predict prognos previs prevue programad day_ahead price preis prix precio prezzo percent 予測 予想 예측",
)
WEATHER = Words(
    "temp tmp t2m rh dew wind rain snow ghi dni dhi",
    "temperat humid dewp dew_p bulb windsp irradia radiation cloud precip pressure sunshine 気温 기온 温度",
)
IDENTITY = Words(
    "id ptid mpan nmi ean pod cups prm code no nr number", "meter customer account site building station zahler"
)
TIME = Words(
    "ts dt ds t period periodo epoch unix dia tag day jour hour hora heure ora",
    "time date datum data fecha zeit tijd stamp month 日時 日付 時刻 年月 时间 日期 날짜 일시 일자 시간 дата время",
)
BOOKKEEPING = Words("run", "publish created update modified issued inserted exported revis lastchanged")
START = Words("from von van fra fran od debut inizio desde hb 自", "start begin anfang inicio alkuaika 開始 开始 시작")
END = Words(
    "end ends ending ended ende he bis fin fine hasta to until tot eind til till 至",
    "hourend periodend intervalend weekending endtime enddate endzeit lopetusaika loppuaika 終了 结束 종료",
)
ZONE = Words("tz", "timezone time_zone zeitzone fuseau offset 时区")
TOTAL = Words(
    "sum summe total totals totale totaal subtotal gesamt average mean min max minimum maximum", "合計 합계 合计"
)
RUNNING = Words("register index odometer", "cumul kumul accum zahlerstand meterstand meter_read counter 積算 누적")
DAYLIGHT_SAVING = Words("dst", "dstflag isdst repeated daylight summer_time sommerzeit")
STATUS = Words("dst", "status quality flag version revision estimat")
RATING = Words("peak max maximum rated limit cost", "price preis prix precio prezzo contract capacity")
UNIT = Words("unit units uom einheit unite unidad measure value")
YEAR = Words("year yr yyyy jahr annee an ano anno jaar ar rok год 年 년 연도 년도")
MONTH = Words("month mo mon mm monat mois mes mese maand месяц 月 월")
DAY = Words("day dy dd tag jour dia giorno dag день 日 일")
HOUR = Words(
    "hour hours hr hh h he hb hourending time stunde heure heures hora ora uur godzina godz hodina saat timme tunti "
    "klokke час 時 時間 시 시간 거래시간"
)
MINUTE = Words("minute min mi minuto 分 분")
PERIOD = Words("period sp tp interval block slot periode periodo quarter viertelstunde isp ptu 時刻コード コマ")

_OTHER_USE = Words("water gas m3 therms ccf kvar kvarh mvar", "reactiv blind pump residual wasser")
_TWO_MEANINGS = Words("last charge use")

_ENERGY = Words("usage sales", "energy energi verbrauch 使用量 사용량 电量")
_POWER = Words("last carga carico", "load demand power leistung puissance potencia potenza 需要 負荷 负荷 수요")


def is_no_load(name: str) -> bool:
    return NOT_THE_LOAD.are_in(name) or WEATHER.are_in(name) or any(kind.make_up(name) for kind in (HOUR, PERIOD))


def may_be_no_load(name: str) -> bool:
    """Whether a name with a word for load may mean something else: "Water use", "Demand charge", "Last value"."""
    return _OTHER_USE.are_in(name) or (_TWO_MEANINGS.are_in(name) and not unit_in(name))


def is_about_another(heading: str, loads: Iterable[str], others: Iterable[str]) -> bool:
    """Whether a heading such as "gas_status" has a word of another column's name that the load's name lacks."""
    words = set(spelt_out(heading).split()).difference(*(spelt_out(load).split() for load in loads))
    return any(not words.isdisjoint(spelt_out(other).split()) for other in others if other != heading)


def quantity_by_word(name: str) -> PowerOrEnergy | None:
    return "energy" if _ENERGY.are_in(name) else "power" if _POWER.are_in(name) else None
