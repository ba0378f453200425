/* Backups and disk images. Loading one replaces a store, or starts another beside the original. */
#include "tests/promises/steps.h"
#include "tests/support/copies.h"

typedef struct saved_disk {
    char folder[FOLDER_SIZE];
    holdings holds;
} saved_disk;

static saved_disk saved[DEVICES][SLOTS];

void disk_save(store *one, int slot, bool is_image)
{
    saved_disk *disk = &saved[one->device][slot];
    folder_choose(disk->folder);
    disk->holds = one->holds;
    if (is_image)
        image_store(one->folder, disk->folder);
    else
        MUST(pleach_backup(handle_of(one, MAIN), disk->folder));
}

void disk_load(store *one, int slot, bool is_image)
{
    const saved_disk *disk = &saved[one->device][slot];
    bool is_in_place = is_image && one->lines[MAIN];
    if (!disk->folder[0]) return;
    store_close(one);
    if (!is_in_place) folder_choose(one->folder);
    (is_in_place ? roll_back_store
     : is_image  ? image_store
                 : copy_store)(disk->folder, one->folder);
    one->holds = disk->holds;
    store_open(one, PLEACH_OPEN_EXISTING);
    observe(one, MAIN, NULL, false);
}
