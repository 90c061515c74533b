"""A stage that keeps its state in a topic, with one partition for each of those that it reads."""

import logging
from typing import ClassVar

from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete
from aiokafka.errors import KafkaError

from stream.errors import UserError
from stream.kafka.reasons import reason
from stream.kafka.topics import start_again
from stream.service.checkpoints import CheckpointLog, E, check_continues, layout
from stream.service.stage import Stage

log = logging.getLogger(__name__)


class SupersededError(KafkaError):  # type: ignore[misc]
    """Another worker has checkpointed this partition since it was recovered here."""


class StatefulStage(Stage):
    state_role: ClassVar[str]

    @property
    def layout(self) -> str:
        return layout(self.topics[self.role])

    async def recover(self, partition: int, kind: type[E]) -> tuple[CheckpointLog[E], E | None]:
        """A partition's log, ready for writing, and the state that it adds up to."""
        # This is read first because a former owner may yet checkpoint, and then delete input.
        first, _ = await self.extent(self.place(partition))
        place, checkpoints = self._state_place(partition), CheckpointLog(kind)
        start, stop = await self.extent(place)
        async for record in self.read(place, start, stop):
            checkpoints.read(record.offset, record.value)
        entry = checkpoints.finish(stop)
        _, end = await self.extent(self.place(partition))
        try:
            check_continues(entry, self.topics[self.role], place.topic, first, end)
        except UserError as error:
            raise UserError(f"{error}; {start_again(self.settings)}") from None
        return checkpoints, entry

    async def store(self, partition: int, checkpoints: CheckpointLog[E], entry: E) -> None:
        """Append a checkpoint, and delete the input and the state that it makes needless."""
        place, first = self._state_place(partition), checkpoints.end
        # Not needed for safety, but a void checkpoint would make the rightful owner recover again.
        if (await self.side.end_offsets([place]))[place] != first:
            raise SupersededError
        chunks = size = 0
        for chunk in checkpoints.chunks(entry):
            if await self.publisher.append(place.topic, partition, chunk) != first + chunks:
                raise SupersededError
            chunks, size = chunks + 1, size + len(chunk)
        checkpoints.note(entry.full, first, chunks, size)
        # The last record read stays. Kafka forgets the leader epochs of an emptied partition in a
        # crash, so its replicas go back to a saved high watermark, and offsets may be used twice.
        needless = {self.place(partition): max(0, entry.offset - 1), place: checkpoints.base}
        try:
            await self.admin.delete_records({at: RecordsToDelete(n) for at, n in needless.items()})
        except KafkaError as error:
            log.warning("cannot delete old state", extra={"error": reason(error)})

    def _state_place(self, partition: int) -> TopicPartition:
        return TopicPartition(self.topics[self.state_role].name, partition)
